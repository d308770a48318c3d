-- The forward transform in VHDL-93. Write the samples, pulse start, wait for done, and read the
-- coefficients by address.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

library dsp;
use dsp.dsp_types.all;
use work.transform_table.all;

entity transform is
  port (
    clk          : in  std_logic;
    rst          : in  std_logic;
    clock_enable : in  std_logic := '1';
    wr           : in  write_port_t;
    start        : in  std_logic;
    status       : out status_t;
    rd_address   : in  natural range 0 to M - 1;
    rd_data      : out coefficient_t
  );
end entity;

architecture rtl of transform is
  type frame_t is array (0 to M - 1) of sample_t;
  signal sequence          : frame_t;  -- a reserved word since VHDL-2008
  signal node, order, slot : natural range 0 to M - 1;
  signal sum               : signed(39 downto 0);
  signal busy, done, store : std_logic;
  signal result            : coefficient_t;
begin
  status <= (busy => busy, done => done);

  results : entity dsp.block_ram
    generic map (WIDTH => coefficient_t'length, DEPTH => M)
    port map (clk, store, slot, result, rd_address, rd_data);

  process (clk)
    variable total : signed(sum'range);
  begin
    if rising_edge(clk) and clock_enable = '1' then
      store <= '0';
      if wr.enable = '1' and wr.missing then
        sequence(to_integer(wr.address)) <= (others => '0');
      elsif wr.enable = '1' then
        sequence(to_integer(wr.address)) <= wr.data;
      end if;

      -- done stays high until the next start.
      if store = '1' and slot = M - 1 then
        done <= '1';
      end if;
      if start = '1' then
        busy <= '1';
        done <= '0';
        sum  <= (others => '0');
      elsif busy = '1' then
        total := sum + to_signed(BASIS(order * M + node), 18) * sequence(node);
        sum  <= total;
        node <= (node + 1) mod M;
        if node = M - 1 then
          result <= total(DROPPED_BITS + result'high downto DROPPED_BITS);
          store  <= '1';
          slot   <= order;
          sum    <= (others => '0');
          order  <= (order + 1) mod M;
          if order = M - 1 then
            busy <= '0';
          end if;
        end if;
      end if;

      if rst = '1' then
        busy  <= '0';
        done  <= '0';
        store <= '0';
        node  <= 0;
        order <= 0;
      end if;
    end if;
  end process;
end architecture;
