"""Styles of VHDL, each as the declarations and the statements of an architecture.

Its entity has the inputs clk, rst, ``a`` and ``b``, of 16 bits each, and the output ``y`` of 64.
Those who use numeric_std also have ``sa``, ``sb``, ``ua`` and ``ub``, and ``w`` to widen a result.
"""

import random


def clocked(statements, variables=""):
    edge = f"if rising_edge(clk) then {statements} end if;"
    return f"process (clk) {variables} begin {edge} end process;"


HUGE = random.Random(1).getrandbits(70_012)
RAM = "type ram_t is array (0 to 5) of std_logic_vector(15 downto 0);"
ZEROS = "(others => (others => '0'))"
ADDRESSES = "signal i, j : natural range 0 to 5;"
ADDRESSING = "i <= to_integer(ua(7 downto 0)) mod 6; j <= to_integer(ub(7 downto 0)) mod 6;"
WORD = "signal q : std_logic_vector(15 downto 0) := (others => '0');"
DIVISOR = 'signal d : signed(7 downto 0) := x"01";'
DIVIDING = 'd <= sb(7 downto 0) when sb(7 downto 0) /= 0 else x"80";'

CONSTRUCTS = {
    "abs_and_negation": ("", "y <= w(abs sa & (-sb) & to_signed(abs to_integer(sb), 20));"),
    "minimum_and_maximum": (
        "",
        "y <= w(minimum(sa, sb) & maximum(sa, sb) & signed(minimum(ua, ub) & maximum(ua, ub)));",
    ),
    "minimum_of_integers": ("", "y <= w(to_signed(minimum(to_integer(sa), to_integer(sb)), 20));"),
    "shifts": (
        "signal n : natural range 0 to 31;",
        """n <= to_integer(ub(4 downto 0));
        y <= w(shift_right(sa, n) & shift_left(sa, n) & signed(shift_right(ua, n))
          & shift_right(sa, 3));""",
    ),
    "shift_operators": ("", "y <= w((sa sll 2) & (sa srl 3) & signed(ua srl 1));"),
    "sra_operator": ("", "y <= w(sa sra 2);"),
    "rotations": (
        "",
        """y <= w(rotate_left(ua, to_integer(ub(4 downto 0))) & rotate_right(ua, 3)
          & rotate_right(ua(10 downto 0), to_integer(ub(3 downto 0))));""",
    ),
    "resizing": (
        "",
        "y <= w(resize(sa, 9) & resize(sa, 20) & signed(resize(ua, 5) & resize(ua, 19)));",
    ),
    "signed_division": (
        DIVISOR,
        f"{DIVIDING} y <= w((sa / d) & (sa mod d) & (sa rem d) & (sa / 4));",
    ),
    "unsigned_division": (
        DIVISOR,
        f"{DIVIDING} y <= w((ua / unsigned(d)) & (ua mod unsigned(d)) & (ua rem unsigned(d)));",
    ),
    "integer_division": (
        f"{DIVISOR} signal m, n : integer := 1;",
        f"""{DIVIDING} m <= to_integer(sa); n <= to_integer(d);
        y <= w(to_signed(m / n, 17) & to_signed(m mod n, 9) & to_signed(m rem n, 9));""",
    ),
    "division_by_constants": (
        "signal m : integer range -32768 to 32767;",
        """m <= to_integer(sa);
        y <= w(to_signed(m / 8, 16) & to_signed(m mod 8, 8) & to_signed(m rem 8, 8)
          & to_signed(m mod (-5), 8) & (sa mod 8));""",
    ),
    "products": ("", "y <= w((sa * sb) & signed(ua * ub));"),
    "wide_product": (
        "signal p : signed(159 downto 0);",
        "p <= (sa & sb & sa & sb & sa) * (sb & sb & sa & sa & sb); y <= w(p(150 downto 87));",
    ),
    "arithmetic_with_integers": ("", "y <= w((sa * (-3)) & (sa - 5) & signed(ua + 7));"),
    "power_of_two": ("", "y <= w(to_unsigned(2 ** to_integer(ua(3 downto 0)), 20));"),
    "square_of_integer": ("", "y <= w(to_unsigned(to_integer(ua(7 downto 0)) ** 2, 20));"),
    "comparisons": (
        """function f(c : boolean) return std_logic is begin if c then return '1'; end if;
        return '0'; end;""",
        """y <= w(unsigned'(f(sa < sb) & f(sa <= sb(3 downto 0)) & f(sa > -5) & f(sa >= sb)
          & f(ua < ub) & f(ua <= 9) & f(ua > ub) & f(ua >= ub) & f(sa = sb) & f(a /= b)
          & f(a < b)));""",
    ),
    "gates": ("", "y <= (a nand b) & (a nor b) & (a xnor b) & ((a and not b) or (a xor b));"),
    "reductions": ("", "y <= w(unsigned'((and a(1 downto 0)) & (or a(2 downto 0)) & (xor a)));"),
    "matching": ("", 'y <= w(unsigned\'((ua ?< ub) & (a(1 downto 0) ?= "1-") & (sa ?>= sb)));'),
    "position_of_a_boolean": ("", "y <= w(sa + boolean'pos(sb > 0));"),
    "reductions_of_synopsys": (
        "use ieee.std_logic_misc.all;",
        """y <= (0 => or_reduce(a(1 downto 0)), 1 => nand_reduce(a(1 downto 0)),
          2 => xor_reduce(a), others => '0');""",
    ),
    "alternating_signs": (
        """type t is array (0 to 63) of integer;
        function table return t is variable r : t; begin
          for k in r'range loop r(k) := (-1) ** k * k ** 3 + 2 ** 30; end loop;
          return r;
        end;
        constant C : t := table;""",
        "y <= w(to_signed(C(to_integer(ua(5 downto 0))), 32));",
    ),
    "negative_indices": (
        f"type t is array (-4 to 3) of signed(15 downto 0); signal ram : t := {ZEROS};",
        clocked("ram(to_integer(sb(2 downto 0))) <= sa;")
        + "y <= w(ram(to_integer(sa(2 downto 0))));",
    ),
    "large_ram": (
        f"""type t is array (0 to 1023) of std_logic_vector(15 downto 0); {WORD}
        signal ram : t := (5 => x"1234", others => x"0001");""",
        clocked("ram(to_integer(ua(9 downto 0))) <= b; q <= ram(to_integer(ub(9 downto 0)));")
        + "y <= w(unsigned(q));",
    ),
    "std_matching": ("", 'y <= w(sa) when std_match(b(3 downto 0), "1-0-") else w(sb);'),
    "wide_constants": (
        'constant C : signed(47 downto 0) := x"8123456789AB";',
        "y <= w(C + sa) when b(0) = '1' else w(to_signed(-77, 50) + sa);",
    ),
    "rom_of_integers": (
        f"""{ADDRESSES} type t is array (0 to 5) of integer;
        constant C : t := (1, -2, 300, -4000, 5, 6);""",
        f"{ADDRESSING} y <= w(to_signed(C(i), 18) * sb);",
    ),
    "rom_of_math_real": (
        """type t is array (15 downto 0) of signed(17 downto 0);
        function table return t is variable r : t; variable x : real; begin
          for k in r'range loop
            x := real(k) / 3.0;
            r(k) := to_signed(integer(round(cos(x) * exp(-x) * sqrt(x + MATH_PI) * 2.0 ** 15)), 18);
          end loop;
          return r;
        end;
        constant C : t := table;""",
        "y <= w(C(to_integer(ua(3 downto 0))));",
    ),
    "rom_of_decimal_text": (
        """type t is array (0 to 3) of integer;
        impure function table return t is
          file f : text; variable row : line; variable r : t; variable status : file_open_status;
        begin
          file_open(status, f, "decimal.txt", read_mode);
          for k in r'range loop
            exit when endfile(f);
            readline(f, row); read(row, r(k));
          end loop;
          file_close(f);
          return r;
        end;
        constant C : t := table;""",
        "y <= w(to_signed(C(to_integer(ua(1 downto 0))), 16));",
    ),
    "rom_of_binary_text": (
        f"""{WORD} type t is array (0 to 3) of std_logic_vector(15 downto 0);
        impure function table return t is
          file f : text open read_mode is "binary.txt";
          variable row : line; variable word : bit_vector(15 downto 0); variable r : t;
        begin
          for k in r'range loop readline(f, row); read(row, word);
          r(k) := to_stdlogicvector(word); end loop;
          return r;
        end;
        signal rom : t := table;""",
        clocked("q <= rom(to_integer(ua(1 downto 0)));") + "y <= w(unsigned(q));",
    ),
    "rom_of_two_dimensions": (
        f"""{ADDRESSES} type t is array (0 to 5, 0 to 5) of integer range -99 to 99;
        type row_t is array (0 to 5) of signed(7 downto 0); type rows_t is array (0 to 5) of row_t;
        function table return t is variable r : t; begin
          for m in 0 to 5 loop for n in 0 to 5 loop r(m, n) := 7 * m - 11 * n; end loop; end loop;
          return r;
        end;
        function rows return rows_t is variable r : rows_t; begin
          for m in 0 to 5 loop for n in 0 to 5 loop r(m)(n) := to_signed(9 * m - n, 8);
          end loop; end loop;
          return r;
        end;
        constant C : t := table; constant D : rows_t := rows;""",
        f"""{ADDRESSING} y <= w(to_signed(C(i, j), 8) & D(i)(j) & D(2)(j) & D(i)(3)
        & to_signed(C(i, 1), 8));""",
    ),
    "slices_of_a_huge_constant": (
        f'constant C : unsigned(70011 downto 0) := x"{HUGE:017503x}"; signal n : natural;',
        "n <= to_integer(ua); y <= w(C(n + 20 downto n));",
    ),
    "ram_that_reads_first": (
        f'{RAM} {ADDRESSES} {WORD} signal ram : ram_t := (1 => x"1234", others => x"ABCD");',
        ADDRESSING
        + clocked("if a(9) = '1' then ram(i) <= b; end if; q <= ram(j);")
        + "y <= w(unsigned(q) & unsigned(ram(i)));",
    ),
    "ram_with_two_writes": (
        f"{RAM} {ADDRESSES} signal ram : ram_t := {ZEROS};",
        ADDRESSING
        + clocked("ram(i) <= b; if a(9) = '1' then ram(j) <= a; end if;")
        + "y <= w(unsigned(ram(j)));",
    ),
    "ram_that_reads_after_writing": (
        f"{RAM} {ADDRESSES} {WORD} signal ram : ram_t := {ZEROS};",
        ADDRESSING + clocked("ram(i) <= b; q <= ram(j);") + "y <= w(unsigned(q));",
    ),
    "variable_that_writes_first": (
        f"{RAM} {ADDRESSES} {WORD}",
        ADDRESSING
        + clocked(
            "if a(9) = '1' then ram(i) := b; end if; q <= ram(j);",
            f"variable ram : ram_t := {ZEROS};",
        )
        + "y <= w(unsigned(q));",
    ),
    "variable_that_is_read_into_logic": (
        f"{RAM} {ADDRESSES} {WORD}",
        ADDRESSING
        + clocked("ram(i) := b; q <= ram(j) xor a;", f"variable ram : ram_t := {ZEROS};")
        + "y <= w(unsigned(q));",
    ),
    "shared_variable_with_two_ports": (
        f"""type t is array (0 to 7) of std_logic_vector(15 downto 0); {WORD}
        signal i, j : natural range 0 to 7;
        signal p : std_logic_vector(15 downto 0) := x"0000"; shared variable ram : t := {ZEROS};""",
        "i <= to_integer(a(9) & ua(1 downto 0)); j <= to_integer(not a(9) & ub(1 downto 0));"
        + clocked("q <= ram(i); if a(8) = '1' then ram(i) := b; end if;")
        + clocked("if b(8) = '1' then ram(j) := a; end if; p <= ram(j);")
        + "y <= w(unsigned(p) & unsigned(q));",
    ),
    "ram_with_byte_enables": (
        f"{RAM} {ADDRESSES} {WORD} signal ram : ram_t := {ZEROS};",
        ADDRESSING
        + clocked(
            """for k in 0 to 1 loop
              if a(9 + k) = '1' then ram(i)(8 * k + 7 downto 8 * k) <= b(8 * k + 7
              downto 8 * k); end if;
            end loop; q <= ram(j);"""
        )
        + "y <= w(unsigned(q));",
    ),
    "array_with_a_reset": (
        f"{RAM} {ADDRESSES} signal ram : ram_t;",
        ADDRESSING
        + clocked(f"if rst = '1' then ram <= {ZEROS}; elsif a(9) = '1' then ram(i) <= b; end if;")
        + "y <= w(unsigned(ram(j)) & unsigned(ram(2)));",
    ),
    "ram_of_two_dimensions": (
        f"""{ADDRESSES} type t is array (0 to 5, 5 downto 0) of signed(15 downto 0);
        signal ram : t := (others => {ZEROS});""",
        ADDRESSING + clocked("ram(i, j) <= sa;") + "y <= w(ram(j, i));",
    ),
    "ram_of_arrays": (
        f"""{RAM} {ADDRESSES} type t is array (0 to 5) of ram_t;
        signal ram : t := (others => {ZEROS});""",
        ADDRESSING + clocked("ram(i)(j) <= a;") + "y <= w(unsigned(ram(j)(i)));",
    ),
    "ram_of_records": (
        f"""{ADDRESSES} type r is record p : signed(15 downto 0);
        n : integer range -8 to 7; end record;
        type t is array (0 to 5) of r; signal ram : t := (others => (x"0001", -3));""",
        ADDRESSING
        + clocked("ram(i).p <= sa; ram(j).n <= to_integer(sb(11 downto 8));")
        + "y <= w(ram(j).p & to_signed(ram(i).n, 4));",
    ),
    "dynamic_slices": (
        """signal n : natural; signal up : unsigned(4 to 19);
        signal r : unsigned(19 downto 4) := x"0000";""",
        "n <= to_integer(ub(1 downto 0)); up <= ua;"
        + clocked("r(4 * n + 7 downto 4 * n + 4) <= ua(3 downto 0); r(n + 5) <= a(8);")
        + """y <= w(ua(4 * n + 3 downto 4 * n) & ua(n + 8 downto n + 2) & up(n + 5 to n + 9)
          & ua(15 - n downto 12 - n) & up(n + 6) & r & r(n + 9 downto n + 6));""",
    ),
    "state_machine": (
        "type state_t is (idle, one, two, three, four); signal state : state_t;",
        clocked(
            """case state is
              when idle => if a(0) = '1' then state <= one; end if;
              when one | two => if b(0) = '1' then state <= two; else state <= three; end if;
              when three => state <= four;
              when others => state <= idle;
            end case;"""
        )
        + "y <= w(to_unsigned(state_t'pos(state), 3));",
    ),
    "successor": (
        "type state_t is (idle, one, two); signal state : state_t;",
        clocked("if state = two then state <= idle; else state <= state_t'succ(state); end if;")
        + "y <= w(to_unsigned(state_t'pos(state), 3));",
    ),
    "case_with_others": (
        "",
        """with to_integer(ua(3 downto 0)) select
          y <= w(sb) when 0, w(ub) when 2 to 5 | 9, w(sa) when 7, w(sa + sb) when others;""",
    ),
    "generated_pipeline": (
        f"type t is array (0 to 4) of signed(15 downto 0); signal s : t := {ZEROS};",
        f"""s(0) <= sa;
        stages : for k in 1 to 4 generate
          signal r : signed(15 downto 0) := x"0000";
        begin
          odd : if k mod 2 = 1 generate {clocked("r <= s(k - 1) + k;")}
          else generate r <= s(k - 1) xor sb; end generate;
          s(k) <= r;
        end generate;
        y <= w(s(4));""",
    ),
    "loops_and_procedures": (
        """procedure count(v : in std_logic_vector;
        n : out natural) is variable m : natural := 0; begin
          for k in v'range loop exit when v(k) = '1'; next when k = 13; m := m + 1; end loop;
          n := m;
        end;""",
        """process (a) variable n : natural; begin count(a, n); y <= w(to_unsigned(n, 8));
        end process;""",
    ),
    "two_processes_and_a_record": (
        """type r_t is record sum : signed(39 downto 0); n : natural range 0 to 9;
        on_off : boolean; end record;
        constant FIRST : r_t := ((others => '1'), 3, true); signal r, rin : r_t := FIRST;""",
        """process (all) variable v : r_t; begin
          v := r; v.n := (r.n + 1) mod 10; v.on_off := not r.on_off;
          if r.on_off then v.sum := r.sum + sa * sb; end if;
          if rst = '1' then v := FIRST; end if;
          rin <= v;
        end process;"""
        + clocked("r <= rin;")
        + "y <= w(r.sum & to_signed(r.n, 8));",
    ),
    "asynchronous_reset": (
        "signal p, q, r : signed(15 downto 0) := x\"1234\"; signal clear : std_logic := '0';",
        """clear <= a(0) and a(1) and b(2);
        process (clk, rst) begin
          if rst = '1' then p <= x"00FF"; elsif rising_edge(clk) then p <= p + sa; r <= sb; end if;
        end process;
        process (clk, clear) begin
          if clear = '1' then q <= x"0001"; elsif clk'event and clk = '1' then q <= q + 1; end if;
        end process;
        y <= w(p & q & r);""",
    ),
    "falling_edge_and_wait": (
        'signal p, q : signed(15 downto 0) := x"0000";',
        """process begin wait until rising_edge(clk); p <= sa; end process;
        q <= p when falling_edge(clk); y <= w(p & q);""",
    ),
    "assertions_and_delays": (
        WORD,
        clocked(
            """q <= a after 1 ns;
            assert not is_x(a) report "a is " & to_string(a) severity error;
            if a = x"5555" then report "at " & time'image(now)
            & integer'image(to_integer(sb)); end if;"""
        )
        + "assert q'length = 16; y <= w(unsigned(q));",
    ),
    "translate_off": (
        "",
        """y <= w(sa);
        -- synthesis translate_off
        process variable row : line; begin write(row, now); wait for 3 ns; wait; end process;
        -- synthesis translate_on
        """,
    ),
    "awkward_names": (
        r"""signal wire, reg, always, logic, n5_o, \a b\, inner_y : signed(15 downto 0);
        signal got : std_logic_vector(63 downto 0);
        attribute keep : string; attribute keep of reg : signal is "true";""",
        r"""wire <= sa; reg <= wire + 1; always <= reg; logic <= always; n5_o <= logic;
        \a b\ <= n5_o;
        inner : entity work.products port map (clk, rst, b, b, got);
        inner_y <= \a b\ + signed(got(20 downto 5)); y <= w(inner_y);""",
    ),
    "null_ranges": (
        """signal none : unsigned(-1 downto 0); signal zero : natural range 0 to 0;
        type t is array (0 to 0) of unsigned(15 downto 0); signal one : t;""",
        """none <= ua(-1 downto 0); zero <= 0; one(0) <= ub;
        y <= w(ua & none & one(zero) & to_unsigned(zero, 2));""",
    ),
    "bits": (
        "signal p : bit_vector(15 downto 0); signal q : bit;",
        """p <= to_bitvector(a); q <= to_bit(b(0));
        y(15 downto 0) <= to_stdlogicvector(p); y(63 downto 16) <= (others => to_stdulogic(q));""",
    ),
    "x01": ("", "y <= w(unsigned(to_x01(a)) & to_x01(b(0)));"),
    "zero_one": ("", "y <= w(to_01(ua));"),
    "synopsys_signed": (
        "use ieee.std_logic_arith.all; use ieee.std_logic_signed.all;",
        """y <= (a * b) & (a + b - 3) & sxt(a(3 downto 0), 8)
          & conv_std_logic_vector(conv_integer(b) / 3, 8) when a < b else ext(a, 64);""",
    ),
    "synopsys_unsigned": (
        "use ieee.std_logic_arith.all; use ieee.std_logic_unsigned.all;",
        "y <= (a * b) & (a + b(0)) & std_logic_vector(shr(signed(a), unsigned(b(2 downto 0))));",
    ),
    "vectors_as_numbers": (
        "use ieee.numeric_std_unsigned.all;",
        "y <= (a * b) & (a + 1) & (a - b);",
    ),
    "fixed_point": (
        "use ieee.fixed_pkg.all;",
        """y <= to_slv(to_sfixed(a, 2, -13) * to_sfixed(b, 0, -15))
          & to_slv(resize(to_sfixed(a, 2, -13) * to_sfixed(b, 0, -15), 1, -14))
          & to_slv(resize(to_sfixed(a, 2, -13) + to_sfixed(0.3, 0, -15), 2, -13))
          when to_sfixed(b, 0, -15) > -0.25 else (others => '0');""",
    ),
}

TABLES = {
    "decimal.txt": "12\n-345\n6789\n-1\n",
    "binary.txt": "".join(f"{word:016b}\n" for word in (0x8001, 0x1234, 0, 0xFEDC)),
}

_ENTITY = """
library ieee; use ieee.std_logic_1164.all;
entity {name} is
  port (clk, rst : in std_logic; a, b : in std_logic_vector(15 downto 0);
        y : out std_logic_vector(63 downto 0));
end entity;
"""
_NUMERIC = """
  use ieee.numeric_std.all; use ieee.math_real.all; use std.textio.all;
  signal sa, sb : signed(15 downto 0) := x"0000";
  signal ua, ub : unsigned(15 downto 0) := x"0000";
  function w(v : signed) return std_logic_vector is begin return
  std_logic_vector(resize(v, 64)); end;
  function w(v : unsigned) return std_logic_vector is begin return
  std_logic_vector(resize(v, 64)); end;
"""
_VIEWS = "sa <= signed(a); sb <= signed(b); ua <= unsigned(a); ub <= unsigned(b);"


def source(names):
    """An entity for each of these styles."""
    text = ""
    for name in names:
        declarations, statements = CONSTRUCTS[name]
        if not declarations.startswith("use "):
            declarations = _NUMERIC + declarations
            statements = f"{_VIEWS}\n{statements}"
        text += _ENTITY.format(name=name)
        text += f"architecture rtl of {name} is\n{declarations}\nbegin\n{statements}\nend;\n"
    return text
