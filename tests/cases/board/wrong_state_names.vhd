-- Both entities call their type state_t, and each machine keeps its own names.
library ieee; use ieee.std_logic_1164.all;
entity pump is port (clk, rst, go : in std_logic; done : out std_logic); end;
architecture a of pump is
  type state_t is (pump_off, pump_prime, pump_run); signal state : state_t;
begin
  process (clk) begin if rising_edge(clk) then
    if rst = '1' then state <= pump_off; else case state is
      when pump_off => if go = '1' then state <= pump_prime; end if;
      when pump_prime => state <= pump_run;
      when pump_run => state <= pump_off; end case; end if; end if; end process;
  done <= '1' when state = pump_run else '0';
end;
library ieee; use ieee.std_logic_1164.all;
entity wrong_state_names is port (clk, rst, key : in std_logic; lamp : out std_logic); end;
architecture a of wrong_state_names is
  type state_t is (door_shut, door_opening, door_open, door_closing); signal state : state_t;
  signal go, done : std_logic;
begin
  u : entity work.pump port map (clk, rst, go, done);
  process (clk) begin if rising_edge(clk) then
    if rst = '1' then state <= door_shut; else case state is
      when door_shut => if key = '1' then state <= door_opening; end if;
      when door_opening => if done = '1' then state <= door_open; end if;
      when door_open => if key = '0' then state <= door_closing; end if;
      when door_closing => state <= door_shut; end case; end if; end if; end process;
  go <= '1' when state = door_opening else '0';
  lamp <= '1' when state = door_open else '0';
end;
