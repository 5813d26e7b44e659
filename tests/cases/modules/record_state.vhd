-- The state lies in a record, between fields whose widths are no plain numbers.
library ieee; use ieee.std_logic_1164.all;
entity record_state is
  generic (W : positive := 8);
  port (clk, rst, go : in std_logic; d : in std_logic_vector(W-1 downto 0); q : out std_logic_vector(W-1 downto 0));
end;
architecture rtl of record_state is
  type fsm_t is (idle, load, send);
  type regs_t is record
    cnt : integer range 0 to 5;
    fsm : fsm_t;
    data : std_logic_vector(W-1 downto 0);
  end record;
  signal r, r_next : regs_t;
begin
  process (all) variable v : regs_t; begin
    v := r;
    case r.fsm is
      when idle => if go = '1' then v.fsm := load; end if;
      when load => v.data := d; v.cnt := 0; v.fsm := send;
      when send => if r.cnt = 5 then v.fsm := idle; else v.cnt := r.cnt + 1; end if;
    end case;
    r_next <= v;
  end process;
  process (clk) begin
    if rising_edge(clk) then
      r <= r_next;
      if rst = '1' then r.fsm <= idle; end if;
    end if;
  end process;
  q <= r.data when r.fsm = send else (others => '0');
end;
