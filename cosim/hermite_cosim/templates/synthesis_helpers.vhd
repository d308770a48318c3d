-- These stand in for predefined operations that GHDL 2.0 cannot synthesize.
package helpers is
  function position(value : boolean) return natural;
  function "abs"(value : integer) return integer;
  function "**"(base, exponent : integer) return integer;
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
end package body;
