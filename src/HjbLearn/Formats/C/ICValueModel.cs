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

    static ICValueModel Of(IValueModel model) => model switch
    {
        WrappedModel wrapped => new CWrapped(Of(wrapped.Inner), wrapped.Wrap),
        PolynomialModel { Continuation: { } beyond } polynomial => new CContinued(new CPolynomial(polynomial), beyond),
        PolynomialModel polynomial => new CPolynomial(polynomial),
        PieceModel pieces => new CContinued(new CPieces(pieces), pieces.Continuation),
        ProjectedModel projected => new CProjected(projected),
        _ => throw new UnreachableException($"{model.GetType().Name} has no C."),
    };
}
