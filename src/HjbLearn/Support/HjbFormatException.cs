namespace HjbLearn;

/// <summary>
/// A file's content is damaged, ambiguous or of the wrong kind. The message names the file, the place and the fault.
/// </summary>
public sealed class HjbFormatException : FormatException
{
    internal HjbFormatException(string path, string problem, Exception? innerException = null)
        : base($"{path}: {problem}", innerException)
    {
        Path = path;
    }

    internal HjbFormatException(string path, int line, int column, string problem, Exception? innerException = null)
        : base($"{path}, line {line}, column {column}: {problem}", innerException)
    {
        Path = path;
        Line = line;
        Column = column;
    }

    /// <summary>The file, as the caller named it.</summary>
    public string Path { get; }

    /// <summary>The line of the fault, counted from 1; null for a binary file, or a fault of the whole file.</summary>
    public int? Line { get; }

    /// <summary>The column of the fault, counted from 1 (in cells, for a CSV file); null where <see cref="Line"/> is.</summary>
    public int? Column { get; }
}
