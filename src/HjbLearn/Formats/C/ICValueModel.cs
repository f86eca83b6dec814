using System.Diagnostics;

namespace HjbLearn.Formats.C;

/// <summary>A kind of value model, as C.</summary>
internal interface ICValueModel
{
    /// <summary>What one call does, for the header.</summary>
    string Work { get; }

    /// <summary>The length of its functions' local arrays together, an index counted as a real.</summary>
    int StackReals { get; }

    /// <summary>Its tables and functions, ending with <c>static void name(const real *x, real *p)</c> for its costate.</summary>
    string Source(CDialect c, string name);

    /// <summary>That function in single precision, rounded as the C rounds. For one thread.</summary>
    Func<float[], float[]> CostateInFloat();

    /// <summary>The same model, in a form that is well conditioned on a box; null if it has none.</summary>
    ICValueModel? OnBox(Box box);

    /// <summary>The size of its tables in single precision.</summary>
    long TableBytes()
    {
        CDialect counter = CDialect.Counter();
        Source(counter, "costate");
        return counter.SingleBytes;
    }

    /// <summary>The C of a model whose costate is right in the entries that are read, and finite in the others.</summary>
    static ICValueModel Of(IValueModel model, ReadAxes reads) => model switch
    {
        WrappedModel wrapped => new CWrapped(Of(wrapped.Inner, reads), wrapped.Wrap),
        PolynomialModel { Continuation: { } beyond } polynomial =>
            new CContinued(new CPolynomial(polynomial, reads), beyond, reads),
        PolynomialModel polynomial => new CPolynomial(polynomial, reads),
        PieceModel pieces => new CContinued(new CPieces(pieces, reads), pieces.Continuation, reads),
        ProjectedModel projected => new CProjected(projected, reads),
        _ => throw new UnreachableException($"{model.GetType().Name} has no C."),
    };
}
