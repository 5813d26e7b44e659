/* A block comment,
   and a variable of the environment. */
$(RTL)/top.v
lib/pad.v
