-- GHDL would unroll this loop until memory runs out.
library ieee; use ieee.std_logic_1164.all;
entity m is port (clk, rst, a : in std_logic; y : out std_logic); end;
architecture r of m is signal q : std_logic; begin y <= q;
process (clk) variable t : std_logic; begin if rising_edge(clk) then t := a;
for i in 0 to 100000000 loop t := t xor q; end loop;
if rst = '1' then q <= '0'; else q <= t; end if; end if; end process; end;
