-- In numeric_std an 18-bit count never equals 400000, so alarm stays 0. GHDL 2.0 cuts it to 137856.
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity false_proven_wide_constant is
  port (clk, rst : in std_logic; alarm : out std_logic);
end;
architecture rtl of false_proven_wide_constant is
  type state_t is (waiting, expired);
  signal state : state_t;
  signal count : unsigned(17 downto 0);
begin
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' then state <= waiting; count <= (others => '0'); else
        case state is
          when waiting =>
            count <= count + 1;
            if count = 400000 then state <= expired; end if;
          when expired => null;
        end case;
      end if;
    end if;
  end process;
  alarm <= '1' when state = expired else '0';
end;
