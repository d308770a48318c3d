// Paths start from this folder.
+incdir+include
+define+FRAME_LENGTH=8
-y vendor +libext+.v

rtl/transform_pkg.sv
rtl/axis_if.sv
rtl/transform.sv
rtl/transform_axis.sv
