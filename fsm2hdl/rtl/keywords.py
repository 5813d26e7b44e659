"""Words that cannot serve as names in each target language."""

from __future__ import annotations

import keyword


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


VERILOG = _words("""
    always and assign automatic begin buf bufif0 bufif1 case casex casez cell cmos config deassign default
    defparam design disable edge else end endcase endconfig endfunction endgenerate endmodule endprimitive
    endspecify endtable endtask event for force forever fork function generate genvar highz0 highz1 if ifnone
    incdir include initial inout input instance integer join large liblist library localparam macromodule
    medium module nand negedge nmos nor noshowcancelled not notif0 notif1 or output parameter pmos posedge
    primitive pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg
    release repeat rnmos rpmos rtran rtranif0 rtranif1 scalared showcancelled signed small specify specparam
    strong0 strong1 supply0 supply1 table task time tran tranif0 tranif1 tri tri0 tri1 triand trior trireg
    unsigned use uwire vectored wait wand weak0 weak1 while wire wor xnor xor
    mailbox process semaphore super this
""")
SYSTEMVERILOG = VERILOG | _words("""
    accept_on alias always_comb always_ff always_latch assert assume before bind bins binsof bit bool break
    byte chandle checker class clocking const constraint context continue cover covergroup coverpoint cross
    dist do endchecker endclass endclocking endgroup endinterface endpackage endprogram endproperty
    endsequence enum eventually expect export extends extern final first_match foreach forkjoin global iff
    ignore_bins illegal_bins implements implies import inside int interconnect interface intersect join_any
    join_none let local logic longint matches modport nettype new nexttime null package packed priority
    program property protected pure rand randc randcase randomize randsequence ref reject_on restrict return
    s_always s_eventually s_nexttime s_until s_until_with sequence shortint shortreal soft solve static std
    string strong struct sync_accept_on sync_reject_on tagged throughout timeprecision timeunit type
    typedef union unique unique0 until until_with untyped var virtual void wait_order weak wildcard with
    within wone wreal
""")
# Legal in Verilog, but Verilator warns about a port that has one of these names from C++.
CPLUSPLUS = _words("""
    abort alignas alignof and_eq asm atomic_cancel atomic_commit atomic_noexcept auto bit_vector bitand bitor
    bool catch cdecl char char16_t char32_t compl complex concept const_cast const_iterator const_reference
    constexpr decltype delete deque double dynamic_cast explicit false far float friend goto huge inline
    interrupt iterator list long map multimap multiset mutable namespace near noexcept not_eq nullptr
    operator or_eq override pascal priority_queue private public queue reference register reinterpret_cast
    requires sc_clock sc_in sc_inout sc_out sc_signal sensitive sensitive_neg sensitive_pos set short sizeof
    stack static_assert static_cast switch synchronized template thread_local throw transaction_safe
    transaction_safe_dynamic true try type_info typeid typename uint16_t uint32_t uint8_t using vector
    volatile wchar_t xor_eq
    break class const continue do enum export extern import int new protected return static struct typedef
    union virtual void
""")
# The reserved words, then the library names that the emitted code uses.
VHDL = _words("""
    abs access after alias all and architecture array assert assume assume_guarantee attribute begin block
    body buffer bus case component configuration constant context cover default disconnect downto else elsif
    end entity exit fairness file for force function generate generic group guarded if impure in inertial
    inherit inout is label library linkage literal loop map mod nand new next nor not null of on open or
    others out package parameter port postponed private procedure process property protected pure range record
    register reject release rem report restrict restrict_guarantee return rol ror select sequence severity
    shared signal sla sll sra srl strong subtype then to transport type unaffected units until use variable
    view vmode vprop vunit wait when while with xnor xor
    bit_if boolean choose false fsm_encoding ieee keep natural rising_edge rtl shift_left shift_right std
    std_logic std_logic_vector string to_integer true unsigned work
""")
PYTHON = frozenset(keyword.kwlist) | {"elaborate", "metadata", "signature"}
# Ports live on `self`, so only other names can hide these.
PYTHON_LOCALS = _words("""
    ArrayLayout C Cat EnableInserter In Memory Module Mux Out ResetSignal Signal ValueError
    enum m ord platform range self super wiring
""")
VHDL_LIBRARIES = ("library ieee;", "use ieee.std_logic_1164.all;", "use ieee.numeric_std.all;")
