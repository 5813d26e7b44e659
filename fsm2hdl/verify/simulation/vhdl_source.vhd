-- For the bench in vhdl_source.py. Overloading picks the conversion for each port's type.
-- Every name has a prefix, since a port may be called `line` or `output`.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use ieee.std_logic_arith;
use std.textio.all;

package fsm2hdl_helpers is
  subtype fsm2hdl_bits is std_ulogic_vector;
  constant fsm2hdl_low : fsm2hdl_bits := "0";
  constant fsm2hdl_high : fsm2hdl_bits := "1";

  procedure fsm2hdl_read(row : out fsm2hdl_bits);
  procedure fsm2hdl_show(bits : fsm2hdl_bits);
  procedure fsm2hdl_end_row;
  procedure fsm2hdl_pause;

  function fsm2hdl_signed(bits : fsm2hdl_bits) return integer;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return integer;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return std_ulogic;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return std_ulogic_vector;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return bit_vector;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return unsigned;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return signed;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return std_logic_arith.unsigned;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return std_logic_arith.signed;

  function fsm2hdl_bits_of(value : integer; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : boolean; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : bit; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : std_ulogic; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : std_ulogic_vector; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : bit_vector; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : unsigned; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : signed; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : std_logic_arith.unsigned; size : natural) return fsm2hdl_bits;
  function fsm2hdl_bits_of(value : std_logic_arith.signed; size : natural) return fsm2hdl_bits;
end;

package body fsm2hdl_helpers is
  file inputs : text open read_mode is "inputs.txt";
  file outputs : text open write_mode is "outputs.txt";

  procedure fsm2hdl_read(row : out fsm2hdl_bits) is
    variable words : line;
  begin
    if endfile(inputs) then
      std.env.finish;
    end if;
    readline(inputs, words);
    read(words, row);
  end;

  procedure fsm2hdl_show(bits : fsm2hdl_bits) is begin write(outputs, to_string(to_x01(bits))); end;
  procedure fsm2hdl_end_row is begin write(outputs, (1 => LF)); flush(outputs); end;
  -- Long enough for any `after` in the source.
  procedure fsm2hdl_pause is begin wait for 1 us; end;

  function fsm2hdl_signed(bits : fsm2hdl_bits) return integer is begin return to_integer(signed(bits)); end;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return integer is begin return to_integer(unsigned(bits)); end;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return std_ulogic is begin return bits(bits'left); end;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return std_ulogic_vector is begin return bits; end;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return bit_vector is begin return to_bitvector(bits); end;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return unsigned is begin return unsigned(bits); end;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return signed is begin return signed(bits); end;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return std_logic_arith.unsigned is
    begin return std_logic_arith.unsigned(bits); end;
  function fsm2hdl_typed(bits : fsm2hdl_bits) return std_logic_arith.signed is
    begin return std_logic_arith.signed(bits); end;

  function fsm2hdl_bits_of(value : integer; size : natural) return fsm2hdl_bits is
    constant whole : signed(31 downto 0) := to_signed(value, 32);
    begin return fsm2hdl_bits(whole(size - 1 downto 0)); end;
  function fsm2hdl_bits_of(value : boolean; size : natural) return fsm2hdl_bits is
    begin return fsm2hdl_bits_of(boolean'pos(value), size); end;
  function fsm2hdl_bits_of(value : bit; size : natural) return fsm2hdl_bits is
    begin return (0 => to_stdulogic(value)); end;
  function fsm2hdl_bits_of(value : std_ulogic; size : natural) return fsm2hdl_bits is
    begin return (0 => value); end;
  function fsm2hdl_bits_of(value : std_ulogic_vector; size : natural) return fsm2hdl_bits is
    begin return value; end;
  function fsm2hdl_bits_of(value : bit_vector; size : natural) return fsm2hdl_bits is
    begin return to_stdulogicvector(value); end;
  function fsm2hdl_bits_of(value : unsigned; size : natural) return fsm2hdl_bits is
    begin return fsm2hdl_bits(value); end;
  function fsm2hdl_bits_of(value : signed; size : natural) return fsm2hdl_bits is
    begin return fsm2hdl_bits(value); end;
  function fsm2hdl_bits_of(value : std_logic_arith.unsigned; size : natural) return fsm2hdl_bits is
    begin return fsm2hdl_bits(value); end;
  function fsm2hdl_bits_of(value : std_logic_arith.signed; size : natural) return fsm2hdl_bits is
    begin return fsm2hdl_bits(value); end;
end;
