-- Nothing drives three bits of `debug`.
library ieee; use ieee.std_logic_1164.all;
entity undriven_bits is
  port (clk, rst, go : in std_logic; busy : out std_logic; debug : out std_logic_vector(3 downto 0));
end;
architecture rtl of undriven_bits is
  type state_t is (idle, run, stop);
  signal state : state_t;
begin
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' then state <= idle; else
        case state is
          when idle => if go = '1' then state <= run; end if;
          when run => state <= stop;
          when stop => state <= idle;
        end case;
      end if;
    end if;
  end process;
  busy <= '0' when state = idle else '1';
  debug(0) <= go;
end;
