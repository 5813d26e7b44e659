-- An attribute on the state signal leaves the states their names: idle, run and stop.
library ieee; use ieee.std_logic_1164.all;
entity attribute_loses_names is
  port (clk, rst, go : in std_logic; busy : out std_logic);
end;
architecture rtl of attribute_loses_names is
  type state_t is (idle, run, stop);
  signal state : state_t;
  attribute keep : string;
  attribute keep of state : signal is "true";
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
