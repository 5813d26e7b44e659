-- Prints alarm='0' with a right circuit.
library ieee; use ieee.std_logic_1164.all;
entity tb is end;
architecture test of tb is signal clk, alarm : std_logic := '0'; signal rst : std_logic := '1';
begin
  u : entity work.false_proven_wide_constant port map (clk => clk, rst => rst, alarm => alarm);
  process begin
    for i in 1 to 300000 loop wait for 1 ns; clk <= '1'; wait for 1 ns; clk <= '0'; rst <= '0'; end loop;
    report "alarm=" & std_logic'image(alarm); wait;
  end process;
end;
