-- Prints a_ack='1' if the ports have their order.
library ieee; use ieee.std_logic_1164.all;
entity tb is end;
architecture test of tb is signal clk : std_logic := '0'; signal rst : std_logic := '1'; signal a_req, a_ack, b_req, b_ack : std_logic;
begin
  a_req <= '1'; b_req <= '0';
  u : entity work.port_order port map (clk, rst, a_req, a_ack, b_req, b_ack);
  process begin
    for i in 1 to 2 loop wait for 1 ns; clk <= '1'; wait for 1 ns; clk <= '0'; rst <= '0'; end loop;
    report "a_ack=" & std_logic'image(a_ack); wait;
  end process;
end;
