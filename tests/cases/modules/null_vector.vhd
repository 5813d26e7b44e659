-- A null vector is no signal at all.
library ieee; use ieee.std_logic_1164.all;
entity picker is port (sel : in std_logic_vector(-1 downto 0); a : in std_logic; y : out std_logic); end;
architecture rtl of picker is begin y <= a; end;
library ieee; use ieee.std_logic_1164.all;
entity null_vector is
  port (clk, rst, go : in std_logic; busy : out std_logic; echo : out std_logic);
end;
architecture rtl of null_vector is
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
  u : entity work.picker port map (sel => (others => '0'), a => go, y => echo);
end;
