-- The ports keep their order, for a positional port map.
library ieee; use ieee.std_logic_1164.all;
entity port_order is
  port (clk, rst : in std_logic; a_req : in std_logic; a_ack : out std_logic; b_req : in std_logic; b_ack : out std_logic);
end;
architecture rtl of port_order is
  type state_t is (free, for_a, for_b);
  signal state : state_t;
begin
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' or state /= free then state <= free;
      elsif a_req = '1' then state <= for_a;
      elsif b_req = '1' then state <= for_b;
      end if;
    end if;
  end process;
  a_ack <= '1' when state = for_a else '0';
  b_ack <= '1' when state = for_b else '0';
end;
