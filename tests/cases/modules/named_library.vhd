-- The files name their own library.
package acme_pkg is constant STEPS : natural := 3; end;
library ieee; use ieee.std_logic_1164.all;
library acme; use acme.acme_pkg.all;
entity named_library is
  port (clk, rst, go : in std_logic; busy : out std_logic);
end;
architecture rtl of named_library is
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
