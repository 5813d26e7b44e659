-- GHDL 2.0 drops the arm with '-' bits, in its simulator too. x"02000033" must make busy 1.
library ieee; use ieee.std_logic_1164.all;
entity false_proven_matching_case is
  port (clk, rst : in std_logic; instr : in std_logic_vector(31 downto 0); busy : out std_logic);
end;
architecture rtl of false_proven_matching_case is
  type state_t is (fetch, multiply, trap);
  signal state : state_t;
begin
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' or state /= fetch then
        state <= fetch;
      else
        case? instr is
          when "0000001----------000-----0110011" => state <= multiply;
          when x"00000073" => state <= trap;
          when others => null;
        end case?;
      end if;
    end if;
  end process;
  busy <= '0' when state = fetch else '1';
end;
