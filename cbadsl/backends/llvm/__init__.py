"""A CasADi function as machine code.

`tape` reads an unrolled function, has `order` arrange its steps, and writes LLVM's intermediate representation (IR).
`program` turns a function of whole arrays into calls of the loops in `routines`. `operations` defines the
mathematics of both, with the help of `builder`. `native` compiles and runs the result.
"""
