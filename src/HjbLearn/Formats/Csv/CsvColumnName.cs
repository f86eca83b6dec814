using System.Globalization;
using System.Text.RegularExpressions;

namespace HjbLearn.Formats.Csv;

/// <summary>What a column holds.</summary>
internal enum CsvRole
{
    Other,
    State,
    Value,
    Gradient,
    Hessian,
    Reason,
}

/// <summary>The meaning of a header cell: its role and its indices, counted from 1.</summary>
/// <param name="Role">What the column holds.</param>
/// <param name="I">The first index; 0 for a role that has none.</param>
/// <param name="J">The second index of a Hessian entry; otherwise 0.</param>
internal readonly partial record struct CsvColumnName(CsvRole Role, int I = 0, int J = 0)
{
    public const string Reason = "rejected_reason";

    // No name of ours is longer, even with a unit; the limit keeps the patterns' time bounded.
    private const int MaxLength = 100;

    /// <summary>
    /// Reads a name in any case and spacing, such as <c>x1</c>, <c>X_1</c>, <c>x(1)</c>, <c>x1 [rad]</c> or <c>H 1 2</c>.
    /// </summary>
    /// <param name="cell">The header cell.</param>
    /// <param name="exact">False if more follows the name, as in <c>x1_raw</c>: the column only resembles the result.</param>
    public static CsvColumnName Parse(string cell, out bool exact)
    {
        Match match = Pattern().Match(cell[..Math.Min(cell.Length, MaxLength)].ToLowerInvariant());
        exact = !match.Groups["more"].Success;
        if (!match.Success)
            return default;

        string i = match.Groups["i"].Value, j = match.Groups["j"].Value;
        CsvRole role = match.Groups["role"].Value[0] switch
        {
            'x' => CsvRole.State,
            'v' => CsvRole.Value,
            'g' => CsvRole.Gradient,
            'h' => CsvRole.Hessian,
            _ => CsvRole.Reason,
        };
        if (role == CsvRole.Hessian && j.Length == 0 && i.Length == 2)
            (i, j) = (i[..1], i[1..]);
        if (role != CsvRole.Hessian && j.Length > 0)
            (j, exact) = ("", false);
        return new CsvColumnName(role, Number(i), Number(j));

        static int Number(string digits) => digits.Length == 0 ? 0 : int.Parse(digits, CultureInfo.InvariantCulture);
    }

    /// <summary>The name as we write it.</summary>
    public override string ToString() => Role switch
    {
        CsvRole.State => $"x{I}",
        CsvRole.Value => "V",
        CsvRole.Gradient => $"g{I}",
        CsvRole.Hessian => $"h{I}_{J}",
        CsvRole.Reason => Reason,
        _ => "",
    };

    [GeneratedRegex(
        """
        ^[\#%\s']*                                          # NumPy and MATLAB put a comment mark before the header
        (   (?<role>x|g|grad|gradient|h|hess|hessian)
            [\s_.(\[{-]* (?<i>[0-9]{1,9})
            ([\s_.,()\[\]{}-]+ (?<j>[0-9]{1,9}))? [)\]}]?
        |   (?<role>v|rejected[\s_]reason)
        )
        (\s* [(\[] .* [)\]])? '?                            # a unit
        (?<more>[^a-z0-9].*)?$
        """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture | RegexOptions.Singleline)]
    private static partial Regex Pattern();
}
