-- GHDL cannot reset one bit of `f` alone. The machine can still be drawn.
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity partial_async_reset is port (clk, rst_n, go : in std_logic; q : out std_logic_vector(1 downto 0)); end;
architecture a of partial_async_reset is type st_t is (idle, run); signal st : st_t; signal f : std_logic_vector(1 downto 0);
begin process (clk, rst_n) begin
  if rst_n = '0' then st <= idle; f(0) <= '0';
  elsif rising_edge(clk) then f <= go & go; case st is
    when idle => if go = '1' then st <= run; end if;
    when run => if f(0) = '0' then st <= idle; end if; end case; end if; end process;
  q <= f when st = run else "00";
end;
