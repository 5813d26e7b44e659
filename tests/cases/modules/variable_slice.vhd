-- The bounds of a slice are in two variables.
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity variable_slice is
  port (clk, rst : in std_logic; n : in unsigned(0 downto 0); word : in std_logic_vector(7 downto 0); hit : out std_logic);
end;
architecture rtl of variable_slice is
  type state_t is (look, found);
  signal state : state_t;
begin
  process (clk) variable hi, lo : natural; begin
    if rising_edge(clk) then
      hi := to_integer(n) * 4 + 3;
      lo := to_integer(n) * 4;
      if rst = '1' or state = found then state <= look; elsif word(hi downto lo) = "1010" then state <= found; end if;
    end if;
  end process;
  hit <= '1' when state = found else '0';
end;
