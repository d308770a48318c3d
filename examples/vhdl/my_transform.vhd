-- The forward transform alone, written from docs/reference/arithmetic.md in VHDL-2008. It has no
-- ready and no last: it counts M samples, then strobes out M coefficients, and ignores its input
-- meanwhile. In this folder:
--
--   hermite verify --rtl my_transform.vhd --top my_transform --ports ports.toml \
--       --config ../verilog/config.toml

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;

entity my_transform is
  generic (
    M        : positive := 24;
    SAMPLE_W : positive := 16;
    BASIS_W  : positive := 18;
    COEF_W   : positive := 18;
    DROP     : positive := 17;  -- a product's fraction bits, less a coefficient's
    TABLE    : string   := "basis.mem"
  );
  port (
    clk      : in  std_logic;
    rst_n    : in  std_logic;  -- synchronous
    x_strobe : in  std_logic;
    x        : in  signed(SAMPLE_W - 1 downto 0);
    x_lost   : in  std_logic;
    c_strobe : out std_logic;
    c        : out signed(COEF_W - 1 downto 0)
  );
end entity;

architecture rtl of my_transform is
  subtype sum_t is signed(SAMPLE_W + BASIS_W + 9 downto 0);  -- enough for M = 1024
  type basis_t is array (0 to M * M - 1) of signed(BASIS_W - 1 downto 0);
  type frame_t is array (0 to M - 1) of signed(x'range);

  impure function read_basis return basis_t is
    file source    : text open read_mode is TABLE;
    variable row   : line;
    variable word  : unsigned(BASIS_W - 1 downto 0);  -- the file does not extend the sign
    variable words : basis_t;
  begin
    for address in words'range loop
      readline(source, row);
      hread(row, word);
      words(address) := signed(word);
    end loop;
    return words;
  end function;

  -- Rounds half-even, then saturates.
  function cast(value : sum_t) return signed is
    constant ONE     : sum_t := to_signed(1, sum_t'length);
    constant LIMIT   : sum_t := shift_left(ONE, COEF_W - 1);
    constant BIASED  : sum_t := value + shift_left(ONE, DROP - 1) - 1 + value(DROP);
    constant ROUNDED : sum_t := shift_right(BIASED, DROP);
  begin
    return resize(maximum(-LIMIT, minimum(LIMIT - 1, ROUNDED)), COEF_W);
  end function;

  constant BASIS : basis_t := read_basis;

  signal samples     : frame_t;
  signal sum         : sum_t;
  signal node, order : natural range 0 to M - 1;
  signal busy        : boolean;
  signal done        : std_logic;
begin
  c_strobe <= done and rst_n;

  process (clk)
    variable total : sum_t;
  begin
    if rising_edge(clk) then
      done <= '0';
      if rst_n = '0' then
        busy  <= false;
        node  <= 0;
        order <= 0;
        sum   <= (others => '0');
      elsif busy then
        total := sum + BASIS(order * M + node) * samples(node);
        sum  <= total;
        node <= 0 when node = M - 1 else node + 1;
        if node = M - 1 then
          c     <= cast(total);
          done  <= '1';
          sum   <= (others => '0');
          order <= 0 when order = M - 1 else order + 1;
          busy  <= order /= M - 1;
        end if;
      elsif x_strobe = '1' then
        samples(node) <= (others => '0') when x_lost = '1' else x;
        node <= 0 when node = M - 1 else node + 1;
        busy <= node = M - 1;
      end if;
    end if;
  end process;
end architecture;
