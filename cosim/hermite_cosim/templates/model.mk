# Compiles Verilator's model of a design with a C++ main. It runs in the folder of Vtop.mk.

# The main counts as a part of the model. Verilator joins the parts of a small model into one file,
# so its headers are then read only once.
VM_FAST = {{ main }}

include Vtop.mk

OPT_FAST = -O2

# Optimizing the runtime takes long, so only the parts that work in every cycle get it.
OPT_GLOBAL = -O2
verilated_cov.o verilated_covergroup.o verilated_dpi.o verilated_threads.o verilated_vpi.o: OPT_GLOBAL = -O0

# Verilator's own library, which does not depend on the design, and so comes from ccache.
.PHONY: runtime
runtime: $(VK_GLOBAL_OBJS)

# These have no coroutines. Without the flag, a design that waits for time can share them too.
verilated.o verilated_dpi.o verilated_threads.o verilated_vpi.o runtime.h.gch: CFG_CXXFLAGS_COROUTINES =

# A model that gets here is new, so ccache would look for it in vain.
Vtop__ALL.o: OBJCACHE =

# Reading Verilator's headers takes a third of the time for a small model, unless they are
# precompiled. GCC then demands the same value of every macro that they were given, so they get
# only those that they read. They serve any model that has no waves and no timing.
runtime.h:
	printf '#include "%s"\n' verilated.h verilated_dpi.h verilated_vpi.h > $@

runtime.h.gch: MACROS = -DVERILATOR=1 -DVM_SC=0 -DVM_TRACE=0
runtime.h.gch: | runtime.h
	$(CXX) $(OPT_FAST) $(CXXFLAGS) $(filter-out -D%,$(CPPFLAGS)) $(MACROS) -x c++-header runtime.h -o $@

ifeq ($(wildcard runtime.h.gch) $(VM_TRACE) $(VM_TIMING),runtime.h.gch 0 0)
Vtop__ALL.o: CPPFLAGS += -include runtime.h
Vtop__ALL.o: | runtime.h
endif
