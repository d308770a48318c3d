library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity block_ram is
  generic (WIDTH, DEPTH : positive);
  port (
    clk           : in  std_logic;
    write_enable  : in  std_logic;
    write_address : in  natural range 0 to DEPTH - 1;
    write_data    : in  signed(WIDTH - 1 downto 0);
    read_address  : in  natural range 0 to DEPTH - 1;
    read_data     : out signed(WIDTH - 1 downto 0)
  );
end entity;

architecture rtl of block_ram is
  type words_t is array (0 to DEPTH - 1) of signed(WIDTH - 1 downto 0);
  signal words : words_t;
begin
  process (clk)
  begin
    if rising_edge(clk) then
      if write_enable = '1' then
        words(write_address) <= write_data;
      end if;
      read_data <= words(read_address);
    end if;
  end process;
end architecture;
