library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package dsp_types is
  subtype sample_t is signed(15 downto 0);       -- Q3.13
  subtype coefficient_t is signed(23 downto 0);  -- Q6.18

  type write_port_t is record
    enable  : std_logic;
    address : unsigned(2 downto 0);
    data    : sample_t;
    missing : boolean;
  end record;

  type status_t is record
    busy : std_logic;
    done : std_logic;
  end record;
end package;
