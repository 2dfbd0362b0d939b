"""The kinds of field that a segment may have. They differ only in a kernel, where they set its width."""

Time = int  # 64 bits, or 32 for an instance whose times all fit those
Load = int  # 64 bits
Count = int  # 32 bits

FOREVER = (1 << 63) - 1  # the greatest Time
