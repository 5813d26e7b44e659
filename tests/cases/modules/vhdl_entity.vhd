-- The entity keeps its types, its directions and its defaults.
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity vhdl_entity is
  generic (INVERT : boolean := false; LIMIT : natural := 5);
  port (clk, rst : in std_logic; go : in std_logic; en : in std_logic := '1';
        count : out unsigned(2 downto 0); busy : out std_logic; v : out std_logic_vector(0 to 3));
end;
architecture rtl of vhdl_entity is
  type state_t is (idle, run, stop);
  signal state : state_t := idle;
  signal n : unsigned(2 downto 0);
begin
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' then state <= idle; n <= "000";
      elsif en = '1' then
        case state is
          when idle => n <= "000"; if go = '1' then state <= run; end if;
          when run => n <= n + 1; if n = LIMIT then state <= stop; end if;
          when stop => state <= idle;
        end case;
      end if;
    end if;
  end process;
  count <= n; busy <= '1' when (state /= idle) xor INVERT else '0';
  v <= go & std_logic_vector(n);
end;
