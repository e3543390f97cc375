"""A CasADi tape as machine code.

`tape` reads CasADi's instructions and writes LLVM's intermediate representation (IR). `operations` defines
the functions that this calls, with the help of `builder`. `native` compiles and runs the result.
"""
