namespace HjbLearn.Programs;

/// <summary>What a step of a <see cref="Procedure"/> gives.</summary>
internal enum Kind : byte
{
    Nothing,
    Real,

    /// <summary>An integer whose range is known before the program runs. Only these may be indices or end a loop.</summary>
    Whole,
    Truth,
    Variable,

    /// <summary>A parameter, a work array or a table.</summary>
    Array,
}

/// <summary>What a step does with its operands a, b and c. Saved laws store these names, so no meaning may ever change.</summary>
internal enum Verb : byte
{
    /// <summary>A parameter that is only read.</summary>
    Input,

    /// <summary>A parameter that may be written too.</summary>
    Output,

    /// <summary>A work array, which holds anything until it is written.</summary>
    Array,
    Table,

    /// <summary>A real that can be written, and begins as a.</summary>
    Variable,
    Constant,

    /// <summary>An <see cref="Op"/> of a tape.</summary>
    Apply,

    /// <summary>The lesser of two reals. Unlike <see cref="Op.Min"/> it promises nothing of a NaN, and so is quicker.</summary>
    Lesser,
    Greater,

    /// <summary>b if a holds, otherwise c.</summary>
    Choose,

    /// <summary>a in double precision and b in single, as a tolerance must be.</summary>
    ByPrecision,
    ToReal,

    /// <summary>a[b], of reals.</summary>
    Load,

    /// <summary>What the variable a holds now.</summary>
    Read,
    Literal,

    /// <summary>A literal that comes of the tables. It stays out of machine code, which can then serve other tables.</summary>
    Size,
    Plus,
    Minus,
    Times,

    /// <summary>a / b rounded down, where a ≥ 0 and b ≥ 1.</summary>
    Quotient,
    Least,
    Most,

    /// <summary>The real a rounded down, and kept from 0 to b.</summary>
    ToWhole,

    /// <summary>a[b], of a table of wholes.</summary>
    Lookup,

    /// <summary>a &lt; b, of reals.</summary>
    Less,

    /// <summary>a ≤ b, of reals.</summary>
    AtMost,

    /// <summary>a &lt; b, of wholes.</summary>
    Below,
    And,
    Or,
    Not,

    /// <summary>a[b] = c.</summary>
    Store,

    /// <summary>Gives the variable a the value b.</summary>
    Write,

    /// <summary>Runs another routine. Each of its parameters takes two operands: an array, and where in that it begins.</summary>
    Call,

    /// <summary>Repeats the steps up to its <see cref="End"/>, and counts in strides from a while that is below b.</summary>
    For,

    /// <summary>Skips to its <see cref="End"/> unless a holds.</summary>
    If,

    /// <summary>Leaves the innermost loop if a holds.</summary>
    Break,
    End,
}
