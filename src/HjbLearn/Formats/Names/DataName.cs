using System.Globalization;
using System.Text.RegularExpressions;

namespace HjbLearn.Formats.Names;

/// <summary>The ways to name a quantity, from the surest to the least sure.</summary>
internal enum Spelling
{
    /// <summary>Ours, with indices: <c>x1</c>, <c>grad_1</c>, <c>H12</c>.</summary>
    Usual,

    /// <summary>That of calculus, with indices: <c>dV/dx1</c>, <c>V_x1x2</c>.</summary>
    Calculus,

    /// <summary>Without an index: <c>grad</c>, <c>d2V</c>.</summary>
    Word,

    /// <summary>One letter, which people give to other things too.</summary>
    Letter,
}

/// <summary>What the name of a column or of a variable says that it holds. Every format of dataset shares these names.</summary>
/// <param name="Quantity">What it names.</param>
/// <param name="Spelling">How.</param>
/// <param name="IsExact">False if it names nothing, or if more follows, as in <c>x1_raw</c>, which only resembles x1.</param>
internal readonly partial record struct DataName(Quantity Quantity, Spelling Spelling, bool IsExact)
{
    // No name of ours is longer, even with a unit; the limit keeps the patterns' time bounded.
    private const int MaxLength = 100;

    private const RegexOptions Options =
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture | RegexOptions.Singleline;

    /// <summary>Reads a name in any case and spacing: <c>X_1</c>, <c>x1 [rad]</c>, <c>H 1 2</c> or <c>dV/dx1</c>.</summary>
    public static DataName Parse(string name)
    {
        Match match = Pattern().Match(Plain(name));
        if (!match.Success)
            return default;

        bool Has(string group) => match.Groups[group].Success;
        string i = match.Groups["i"].Value, j = Has("twice") ? i : match.Groups["j"].Value;
        Role role = Array.Find(Enum.GetValues<Role>(), candidate => Has(candidate.ToString()));
        if (role is Role.Direction or Role.Product)
            return Has("more") ? default : new(new(role, Number(i), Number(j)), Spelling.Usual, IsExact: true);
        if (role == Role.Gradient && Has("subscript") && j.Length > 0)
            role = Role.Hessian;
        if (role == Role.Hessian && j.Length == 0 && i.Length == 2)
            (i, j) = (i[..1], i[1..]);

        bool exact = !Has("more") && (role == Role.Hessian || j.Length == 0);
        Spelling spelling = Has("i") ? Has("calculus") ? Spelling.Calculus : Spelling.Usual : Spelling.Word;
        if (spelling == Spelling.Word && role != Role.Value && match.Groups[role.ToString()].Length == 1 && !Has("calculus"))
            spelling = Spelling.Letter;
        return new DataName(new Quantity(role, Number(i), role == Role.Hessian ? Number(j) : 0), spelling, exact);

        static int Number(string digits) => digits.Length == 0 ? 0 : int.Parse(digits, CultureInfo.InvariantCulture);
    }

    /// <summary>
    /// Whether a name brings a derivative to mind. That is too little to read it by, since a costate, say, may have either sign,
    /// and <c>v1</c> may be a speed; but it is enough not to pass over it in silence.
    /// </summary>
    public static bool HintsAt(string name, Role derivative) => Plain(name) switch
    {
        var plain when TimeHint().IsMatch(plain) => false,
        var plain when NumberedValue().Match(plain) is { Success: true } numbered =>
            numbered.Groups[derivative.ToString()].Success,
        var plain when HessianHint().IsMatch(plain) => derivative == Role.Hessian,
        var plain => derivative == Role.Gradient && GradientHint().IsMatch(plain),
    };

    /// <summary>The message for columns or variables that hint at a derivative which the file otherwise lacks.</summary>
    public static string Doubt(IEnumerable<string> names, Role derivative, string usualNames) =>
        $"{Excerpt.List(names)} may or may not hold the {(derivative == Role.Hessian ? "Hessian" : "gradient")} of V. If so, " +
        $"save that as {usualNames}; if not, leave it out, or give it a name that suggests no derivative.";

    private static string Plain(string name) => name[..Math.Min(name.Length, MaxLength)].ToLowerInvariant().Replace('∂', 'd');

    // The groups in capitals are named after the roles.
    [GeneratedRegex(
        """
        ^[\#%\s']*                                          # NumPy and MATLAB put a comment mark before the header
        (   (   (?<State>x)
            |   (   (?<calculus>
                        (?<Hessian> (hess|hessian|[d∇]\^?[2²]|dd) [\s_.]* v | v [\s_.]* xx )
                    |   (?<Gradient> (grad|gradient|nabla|[d∇]) [\s_.]* v | (?<subscript>v) (?=[\s_.]* x) ))
                |   (?<Hessian>h|hess|hessian) | (?<Gradient>g|grad|gradient)
                )
                (?<calculus> (?<=d2v|d\^2v|d²v) [\s_./]* dx (\^?[2²]|x) (?![\s_.]* [0-9dx^²])   # d2V/dx2, which has no index
                |   [\s_./]* d?x )?
            )
            (   [\s_.(\[{-]* (?<i>[0-9]{1,9})
                (   [\s_.,()\[\]{}-]+ (?<j>[0-9]{1,9})
                |   (?<calculus> [\s_.]* d?x [\s_.]* (?<j>[0-9]{1,9}) | (?<twice>\^2|²) )
                )? [)\]}]?
            )?
        |   (?<Value>v) | (?<Reason>rejected [\s_.-]* reason) | origin [\s_.-]* ((?<Trajectory>trajectory) | (?<Time>time))
        |   ((?<Direction>direction) | (?<Product>hvp))
            [\s_.(\[{-]* (?<j>[0-9]{1,9}) [\s_.,()\[\]{}-]+ (?<i>[0-9]{1,9}) [)\]}]?
        )
        (\s* [(\[] .* [)\]])? '?                            # a unit
        (?<more>[^a-z0-9].*)?$
        """,
        Options)]
    private static partial Regex Pattern();

    /// <summary>A derivative by time, as in <c>dVdt</c> or <c>dtV</c>.</summary>
    [GeneratedRegex("(dt | dt2 | _t | _tt)$ | ^dt", Options)]
    private static partial Regex TimeHint();

    /// <summary>The value with indices, as in <c>V_1</c> or <c>J(1,2)</c>. <c>V12</c> may have one index or two.</summary>
    [GeneratedRegex(
        """
        ^[\#%\s']* (v|val|value|j|cost) [\s_.,'(\[{-]*
        (?=[0-9]) (?= (?<Hessian> [0-9] [\s_.,()\[\]{}-]* [0-9]) )? (?<Gradient> (?>[0-9]+) (?![\s_.,()\[\]{}-]+ [0-9]) )?
        """,
        Options)]
    private static partial Regex NumberedValue();

    [GeneratedRegex(
        """
        hess | hvp | curvat | (second|2nd).*deriv
        |   ^(([d∇]\^?[2²] | dd)[\s_.]*(v|j|cost) | [vj][\s_.]*(xx|x[0-9]+.?x|'') | h([^a-z]|[xy]{2}|(s|mat|data|train)?$))
        """,
        Options)]
    private static partial Regex HessianHint();

    [GeneratedRegex(
        """
        grad(?![eu]) | deriv | partial | jac | slope | sensitiv | nabla | ∇ | co.?state | adjoint | lambda | λ
        |   ^(d[\s_.]*(v|j|cost) | [vj][\s_.]*(x|prime|') | (g|p|lam|psi)([^a-z]|$) | g(s|mat|data|train)$)
        """,
        Options)]
    private static partial Regex GradientHint();
}
