namespace HjbLearn.Support;

/// <summary>Quotes text from a file in a message.</summary>
internal static class Excerpt
{
    // Enough of a cell, line or name to recognise it by.
    private const int MaxLength = 40;

    // Enough names to recognise a file, or a group of its columns, by.
    private const int MaxListed = 20;

    /// <summary>The first few of some names, each in quotes.</summary>
    public static string List(IEnumerable<string> names) =>
        string.Join(", ", names.Take(MaxListed).Select(Of)) + (names.Skip(MaxListed).Any() ? " and more" : "");

    /// <summary>The text in quotes, cut short and with its control characters spelled out.</summary>
    public static string Of(string text)
    {
        string head = string.Concat(text.Take(MaxLength).Select(c => char.IsControl(c) ? $"\\x{(int)c:X2}" : c.ToString()));
        return text.Length > MaxLength ? $"'{head}...'" : $"'{head}'";
    }
}
