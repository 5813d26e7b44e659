-- Uses the types and the defaults of the entity.
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity tb is end;
architecture a of tb is
  signal count : unsigned(2 downto 0);
begin
  u : entity work.vhdl_entity generic map (INVERT => false) port map (clk => '0', rst => '1', go => '0', count => count);
end;
