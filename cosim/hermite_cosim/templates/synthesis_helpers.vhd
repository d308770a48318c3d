-- These stand in for predefined operations that GHDL 2.0 cannot synthesize, or gets wrong.
library ieee;
use ieee.numeric_std.all;

package helpers is
  function position(value : boolean) return natural;
  function "abs"(value : integer) return integer;
  function "**"(base, exponent : integer) return integer;
  function resize(arg : signed; new_size : natural) return signed;
  function resize(arg, size_res : signed) return signed;
  function resize(arg : unsigned; new_size : natural) return unsigned;
  function resize(arg, size_res : unsigned) return unsigned;
end package;

package body helpers is
  function position(value : boolean) return natural is
  begin
    if value then
      return 1;
    end if;
    return 0;
  end function;

  function "abs"(value : integer) return integer is
  begin
    if value < 0 then
      return -value;
    end if;
    return value;
  end function;

  function "**"(base, exponent : integer) return integer is
    variable factors : integer := exponent;
    variable power : integer := 1;
  begin
    -- Only -1, 0 and 1 have a higher power that fits, and it depends on the parity alone.
    if exponent > 31 then
      factors := 30 + exponent mod 2;
    end if;
    for factor in 1 to 31 loop
      exit when factor > factors;
      power := power * base;
    end loop;
    return power;
  end function;

  function resize(arg : signed; new_size : natural) return signed is
    variable result : signed(new_size - 1 downto 0);
  begin
    result := ieee.numeric_std.resize(arg, new_size);
    if 0 < new_size and new_size < arg'length then
      result(result'left) := arg(arg'left);
    end if;
    return result;
  end function;

  function resize(arg, size_res : signed) return signed is
  begin
    return resize(arg, size_res'length);
  end function;

  function resize(arg : unsigned; new_size : natural) return unsigned is
  begin
    return ieee.numeric_std.resize(arg, new_size);
  end function;

  function resize(arg, size_res : unsigned) return unsigned is
  begin
    return resize(arg, size_res'length);
  end function;
end package body;
