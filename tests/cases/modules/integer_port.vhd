-- The port is signed, and is only ever driven within its range.
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity integer_port is port (clk, rst : in std_logic; a : in integer range -4 to 4; hit : out std_logic); end;
architecture a of integer_port is type st_t is (look, found); signal st : st_t; 
begin process (clk) begin if rising_edge(clk) then
  if rst = '1' then st <= look; else case st is
    when look => if a = 4 or a < -3 then st <= found; end if;
    when found => st <= look;
  end case; end if; end if; end process;
  hit <= '1' when st = found else '0';
end;
