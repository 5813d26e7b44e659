-- Operators between a vector and an integer, spelled with those between two vectors, which GHDL's synthesis
-- gets right. ghdl_sources.py puts them in the place of the libraries' own.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package fsm2hdl_operators is
  subtype logic is std_ulogic;
  subtype bits is std_ulogic_vector;
  subtype uns is unresolved_unsigned;
  subtype sgn is unresolved_signed;
  constant low : logic := '0';

  function varying(v : bits; zero : logic) return bits;
  function varying(v : uns; zero : logic) return uns;
  function varying(v : sgn; zero : logic) return sgn;
  function eq(l : uns; r : natural) return boolean;
  function eq(l : sgn; r : integer) return boolean;
  function eq(l : bits; r : natural) return boolean;
  function synopsys_eq(l : bits; r : integer) return boolean;
  function ne(l : uns; r : natural) return boolean;
  function ne(l : sgn; r : integer) return boolean;
  function ne(l : bits; r : natural) return boolean;
  function synopsys_ne(l : bits; r : integer) return boolean;
  function lt(l : uns; r : natural) return boolean;
  function lt(l : sgn; r : integer) return boolean;
  function lt(l : bits; r : natural) return boolean;
  function synopsys_lt(l : bits; r : integer) return boolean;
  function le(l : uns; r : natural) return boolean;
  function le(l : sgn; r : integer) return boolean;
  function le(l : bits; r : natural) return boolean;
  function synopsys_le(l : bits; r : integer) return boolean;
  function gt(l : uns; r : natural) return boolean;
  function gt(l : sgn; r : integer) return boolean;
  function gt(l : bits; r : natural) return boolean;
  function synopsys_gt(l : bits; r : integer) return boolean;
  function ge(l : uns; r : natural) return boolean;
  function ge(l : sgn; r : integer) return boolean;
  function ge(l : bits; r : natural) return boolean;
  function synopsys_ge(l : bits; r : integer) return boolean;
  function eq(l : natural; r : uns) return boolean;
  function eq(l : integer; r : sgn) return boolean;
  function eq(l : natural; r : bits) return boolean;
  function synopsys_eq(l : integer; r : bits) return boolean;
  function ne(l : natural; r : uns) return boolean;
  function ne(l : integer; r : sgn) return boolean;
  function ne(l : natural; r : bits) return boolean;
  function synopsys_ne(l : integer; r : bits) return boolean;
  function lt(l : natural; r : uns) return boolean;
  function lt(l : integer; r : sgn) return boolean;
  function lt(l : natural; r : bits) return boolean;
  function synopsys_lt(l : integer; r : bits) return boolean;
  function le(l : natural; r : uns) return boolean;
  function le(l : integer; r : sgn) return boolean;
  function le(l : natural; r : bits) return boolean;
  function synopsys_le(l : integer; r : bits) return boolean;
  function gt(l : natural; r : uns) return boolean;
  function gt(l : integer; r : sgn) return boolean;
  function gt(l : natural; r : bits) return boolean;
  function synopsys_gt(l : integer; r : bits) return boolean;
  function ge(l : natural; r : uns) return boolean;
  function ge(l : integer; r : sgn) return boolean;
  function ge(l : natural; r : bits) return boolean;
  function synopsys_ge(l : integer; r : bits) return boolean;
  function add(l : sgn; r : integer) return sgn;
  function add(l : integer; r : sgn) return sgn;
  function sub(l : sgn; r : integer) return sgn;
  function sub(l : integer; r : sgn) return sgn;
  function mul(l : sgn; r : integer) return sgn;
  function mul(l : integer; r : sgn) return sgn;
  function mul(l : uns; r : natural) return uns;
  function mul(l : natural; r : uns) return uns;
  function div(l : sgn; r : integer) return sgn;
  function modulo(l : sgn; r : integer) return sgn;
  function remainder(l : sgn; r : integer) return sgn;
  function sound_rotate_left(l : uns; r : natural) return uns;
  function sound_rotate_left(l : sgn; r : natural) return sgn;
  function sound_rotate_right(l : uns; r : natural) return uns;
  function sound_rotate_right(l : sgn; r : natural) return sgn;
end;

package body fsm2hdl_operators is
  function fits(l : uns; r : natural) return boolean is begin
    if l'length > 30 then return true; end if;
    return r < 2 ** l'length;
  end;
  function fits(l : sgn; r : integer) return boolean is begin
    if l'length > 31 then return true; end if;
    return r >= -2 ** (l'length - 1) and r < 2 ** (l'length - 1);
  end;
  -- The lowest bits of an integer.
  function cut(r : integer; size : natural) return sgn is
    constant whole : sgn(maximum(size, 32) - 1 downto 0) := to_signed(r, maximum(size, 32));
  begin
    return whole(size - 1 downto 0);
  end;
  -- The sign, and then the lowest bits.
  function shortened(value : sgn; size : natural) return sgn is
    constant whole : sgn(value'length - 1 downto 0) := value;
  begin
    return whole(whole'left) & whole(size - 2 downto 0);
  end;

  function varying(v : bits; zero : logic) return bits is
    constant zeros : bits(v'range) := (others => zero);
  begin
    return v or zeros;
  end;
  function varying(v : uns; zero : logic) return uns is
    constant zeros : uns(v'range) := (others => zero);
  begin
    return v or zeros;
  end;
  function varying(v : sgn; zero : logic) return sgn is
    constant zeros : sgn(v'range) := (others => zero);
  begin
    return v or zeros;
  end;
  function eq(l : uns; r : natural) return boolean is begin
    if fits(l, r) then return l = to_unsigned(r, l'length); end if;
    return false;
  end;
  function eq(l : sgn; r : integer) return boolean is begin
    if fits(l, r) then return l = to_signed(r, l'length); end if;
    return false;
  end;
  function eq(l : bits; r : natural) return boolean is begin return eq(uns(l), r); end;
  function synopsys_eq(l : bits; r : integer) return boolean is begin
    if r >= 0 and fits(uns(l), r) then return uns(l) = to_unsigned(r, l'length); end if;
    return sgn('0' & l) = cut(r, l'length + 1);
  end;
  function ne(l : uns; r : natural) return boolean is begin
    if fits(l, r) then return l /= to_unsigned(r, l'length); end if;
    return true;
  end;
  function ne(l : sgn; r : integer) return boolean is begin
    if fits(l, r) then return l /= to_signed(r, l'length); end if;
    return true;
  end;
  function ne(l : bits; r : natural) return boolean is begin return ne(uns(l), r); end;
  function synopsys_ne(l : bits; r : integer) return boolean is begin
    if r >= 0 and fits(uns(l), r) then return uns(l) /= to_unsigned(r, l'length); end if;
    return sgn('0' & l) /= cut(r, l'length + 1);
  end;
  function lt(l : uns; r : natural) return boolean is begin
    if fits(l, r) then return l < to_unsigned(r, l'length); end if;
    return true;
  end;
  function lt(l : sgn; r : integer) return boolean is begin
    if fits(l, r) then return l < to_signed(r, l'length); end if;
    return r > 0;
  end;
  function lt(l : bits; r : natural) return boolean is begin return lt(uns(l), r); end;
  function synopsys_lt(l : bits; r : integer) return boolean is begin
    if r >= 0 and fits(uns(l), r) then return uns(l) < to_unsigned(r, l'length); end if;
    return sgn('0' & l) < cut(r, l'length + 1);
  end;
  function le(l : uns; r : natural) return boolean is begin
    if fits(l, r) then return l <= to_unsigned(r, l'length); end if;
    return true;
  end;
  function le(l : sgn; r : integer) return boolean is begin
    if fits(l, r) then return l <= to_signed(r, l'length); end if;
    return r > 0;
  end;
  function le(l : bits; r : natural) return boolean is begin return le(uns(l), r); end;
  function synopsys_le(l : bits; r : integer) return boolean is begin
    if r >= 0 and fits(uns(l), r) then return uns(l) <= to_unsigned(r, l'length); end if;
    return sgn('0' & l) <= cut(r, l'length + 1);
  end;
  function gt(l : uns; r : natural) return boolean is begin
    if fits(l, r) then return l > to_unsigned(r, l'length); end if;
    return false;
  end;
  function gt(l : sgn; r : integer) return boolean is begin
    if fits(l, r) then return l > to_signed(r, l'length); end if;
    return r < 0;
  end;
  function gt(l : bits; r : natural) return boolean is begin return gt(uns(l), r); end;
  function synopsys_gt(l : bits; r : integer) return boolean is begin
    if r >= 0 and fits(uns(l), r) then return uns(l) > to_unsigned(r, l'length); end if;
    return sgn('0' & l) > cut(r, l'length + 1);
  end;
  function ge(l : uns; r : natural) return boolean is begin
    if fits(l, r) then return l >= to_unsigned(r, l'length); end if;
    return false;
  end;
  function ge(l : sgn; r : integer) return boolean is begin
    if fits(l, r) then return l >= to_signed(r, l'length); end if;
    return r < 0;
  end;
  function ge(l : bits; r : natural) return boolean is begin return ge(uns(l), r); end;
  function synopsys_ge(l : bits; r : integer) return boolean is begin
    if r >= 0 and fits(uns(l), r) then return uns(l) >= to_unsigned(r, l'length); end if;
    return sgn('0' & l) >= cut(r, l'length + 1);
  end;
  function eq(l : natural; r : uns) return boolean is begin return eq(r, l); end;
  function eq(l : integer; r : sgn) return boolean is begin return eq(r, l); end;
  function eq(l : natural; r : bits) return boolean is begin return eq(r, l); end;
  function synopsys_eq(l : integer; r : bits) return boolean is begin return synopsys_eq(r, l); end;
  function ne(l : natural; r : uns) return boolean is begin return ne(r, l); end;
  function ne(l : integer; r : sgn) return boolean is begin return ne(r, l); end;
  function ne(l : natural; r : bits) return boolean is begin return ne(r, l); end;
  function synopsys_ne(l : integer; r : bits) return boolean is begin return synopsys_ne(r, l); end;
  function lt(l : natural; r : uns) return boolean is begin return gt(r, l); end;
  function lt(l : integer; r : sgn) return boolean is begin return gt(r, l); end;
  function lt(l : natural; r : bits) return boolean is begin return gt(r, l); end;
  function synopsys_lt(l : integer; r : bits) return boolean is begin return synopsys_gt(r, l); end;
  function le(l : natural; r : uns) return boolean is begin return ge(r, l); end;
  function le(l : integer; r : sgn) return boolean is begin return ge(r, l); end;
  function le(l : natural; r : bits) return boolean is begin return ge(r, l); end;
  function synopsys_le(l : integer; r : bits) return boolean is begin return synopsys_ge(r, l); end;
  function gt(l : natural; r : uns) return boolean is begin return lt(r, l); end;
  function gt(l : integer; r : sgn) return boolean is begin return lt(r, l); end;
  function gt(l : natural; r : bits) return boolean is begin return lt(r, l); end;
  function synopsys_gt(l : integer; r : bits) return boolean is begin return synopsys_lt(r, l); end;
  function ge(l : natural; r : uns) return boolean is begin return le(r, l); end;
  function ge(l : integer; r : sgn) return boolean is begin return le(r, l); end;
  function ge(l : natural; r : bits) return boolean is begin return le(r, l); end;
  function synopsys_ge(l : integer; r : bits) return boolean is begin return synopsys_le(r, l); end;
  function add(l : sgn; r : integer) return sgn is begin return l + cut(r, l'length); end;
  function add(l : integer; r : sgn) return sgn is begin return cut(l, r'length) + r; end;
  function sub(l : sgn; r : integer) return sgn is begin return l - cut(r, l'length); end;
  function sub(l : integer; r : sgn) return sgn is begin return cut(l, r'length) - r; end;
  function mul(l : sgn; r : integer) return sgn is begin return l * cut(r, l'length); end;
  function mul(l : integer; r : sgn) return sgn is begin return cut(l, r'length) * r; end;
  function mul(l : uns; r : natural) return uns is begin return l * uns(cut(r, l'length)); end;
  function mul(l : natural; r : uns) return uns is begin return mul(r, l); end;
  function div(l : sgn; r : integer) return sgn is begin
    if fits(l, r) then return l / to_signed(r, l'length); end if;
    return to_signed(0, l'length);
  end;
  function modulo(l : sgn; r : integer) return sgn is begin
    if fits(l, r) then return l mod to_signed(r, l'length); end if;
    return shortened(resize(l, 32) mod to_signed(r, 32), l'length);
  end;
  function remainder(l : sgn; r : integer) return sgn is begin
    if fits(l, r) then return l rem to_signed(r, l'length); end if;
    return shortened(resize(l, 32) rem to_signed(r, 32), l'length);
  end;
  function sound_rotate_left(l : uns; r : natural) return uns is begin
    if r < l'length then return uns(rotate_left(uns(l), r)); end if;
    return uns(rotate_left(uns(l), r mod l'length));
  end;
  function sound_rotate_left(l : sgn; r : natural) return sgn is begin
    if r < l'length then return sgn(rotate_left(uns(l), r)); end if;
    return sgn(rotate_left(uns(l), r mod l'length));
  end;
  function sound_rotate_right(l : uns; r : natural) return uns is begin
    if r < l'length then return uns(rotate_right(uns(l), r)); end if;
    return uns(rotate_right(uns(l), r mod l'length));
  end;
  function sound_rotate_right(l : sgn; r : natural) return sgn is begin
    if r < l'length then return sgn(rotate_right(uns(l), r)); end if;
    return sgn(rotate_right(uns(l), r mod l'length));
  end;
end;
