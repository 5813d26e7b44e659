-- One bit of a constant is '-', and reaches an output through an index.
library ieee; use ieee.std_logic_1164.all;
entity dont_care_output is
  port (clk, rst, go : in std_logic; valid : out std_logic; strobe : out std_logic);
end;
architecture rtl of dont_care_output is
  type state_t is (idle, send);
  signal state : state_t;
  signal command : std_logic_vector(1 downto 0);
begin
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' or state = send then state <= idle; elsif go = '1' then state <= send; end if;
    end if;
  end process;
  command <= "11" when state = send else "0-";
  valid <= command(1);
  strobe <= command(0);
end;
