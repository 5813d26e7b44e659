// With -f the paths are relative to the working folder, and with -F to this list.
rtl/top.v
pad.v
