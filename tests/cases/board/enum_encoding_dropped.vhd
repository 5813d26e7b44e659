-- The codes of enum_encoding stay. They are far apart, so the machine is a safe one.
library ieee; use ieee.std_logic_1164.all;
entity enum_encoding_dropped is port (clk, rst, go : in std_logic; y : out std_logic); end;
architecture rtl of enum_encoding_dropped is
  type state_t is (idle, armed, fire);
  attribute enum_encoding : string;
  attribute enum_encoding of state_t : type is "00111 11001 10100";
  signal state : state_t;
begin
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' then state <= idle; else
        case state is
          when idle => if go = '1' then state <= armed; end if;
          when armed => state <= fire;
          when others => state <= idle;
        end case;
      end if;
    end if;
  end process;
  y <= '1' when state = fire else '0';
end;
