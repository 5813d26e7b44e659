-- With no reset, an enumeration and an integer start at their leftmost values.
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity implicit_initial is port (clk, go : in std_logic; y : out std_logic); end;
architecture a of implicit_initial is type st_t is (idle, run, stop); signal st : st_t; signal n : integer range 0 to 3;
begin process (clk) begin if rising_edge(clk) then case st is
  when idle => if go = '1' then st <= run; end if;
  when run => if n = 3 then n <= 0; st <= stop; else n <= n + 1; end if;
  when stop => st <= idle; end case; end if; end process;
  y <= '1' when st = run else '0';
end;
