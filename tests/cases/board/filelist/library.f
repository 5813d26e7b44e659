// The folders of -y come before those of the named files, so the pad is lib/pad.v.
-y lib
rtl/top.v
