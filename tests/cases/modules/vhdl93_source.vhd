-- `default` is a name in VHDL-93, and reserved since.
library ieee; use ieee.std_logic_1164.all;
entity vhdl93_source is
  port (clk, rst, go : in std_logic; busy : out std_logic; echo : out std_logic);
end;
architecture rtl of vhdl93_source is
  type state_t is (idle, run, stop);
  signal state : state_t;
  signal default : std_logic;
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
  default <= go;
  echo <= default;
end;
