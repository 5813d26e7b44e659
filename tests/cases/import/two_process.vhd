-- Copyright 2026 The fsm2hdl authors
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity two_process is
  generic (LENGTH : natural := 5);
  port (clk, rst, go : in std_logic; busy : out std_logic);
end entity;

architecture rtl of two_process is
  type phase_t is (Resting, Working, Ending);
  type registers_t is record
    phase : phase_t;
    count : unsigned(3 downto 0);
  end record;
  signal r, rin : registers_t;
begin
  process (all)
    variable v : registers_t;
  begin
    v := r;
    case r.phase is
      when Resting =>
        if go = '1' then v.phase := Working; v.count := (others => '0'); end if;
      when Working =>  -- Counts up to the length
        v.count := r.count + 1;
        if r.count = LENGTH then v.phase := Ending; end if;
      when Ending =>
        v.phase := Resting;
    end case;
    if rst = '1' then v.phase := Resting; v.count := (others => '0'); end if;
    rin <= v;
  end process;
  r <= rin when rising_edge(clk);
  busy <= '0' when r.phase = Resting else '1';
end architecture;
