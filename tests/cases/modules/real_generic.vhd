-- `--param` sets a real generic.
library ieee; use ieee.std_logic_1164.all;
entity real_generic is
  generic (CLK_HZ : real);
  port (clk, rst, go : in std_logic; busy : out std_logic);
end;
architecture rtl of real_generic is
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
end;
