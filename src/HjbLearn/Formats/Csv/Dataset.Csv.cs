namespace HjbLearn;

public sealed partial class Dataset
{
    /// <summary>
    /// Reads a CSV file with the columns <c>x1..xn, V</c> and, optionally, <c>g1..gn</c> and <c>h1_1..hn_n</c>.
    /// </summary>
    /// <param name="path">The file.</param>
    /// <remarks>
    /// The text is UTF-8, unless it has a byte-order mark. The separator and the decimal mark are found from the file; the
    /// current culture plays no part. Columns may come in any order, among others. A row whose gradient or Hessian cells are all
    /// empty or NaN has no gradient or Hessian.
    /// </remarks>
    /// <exception cref="HjbFormatException">The content is wrong or ambiguous. The message gives the line and column.</exception>
    /// <exception cref="IOException">The file cannot be read.</exception>
    public static Dataset Load(string path) => CsvDatasetReader.Read(path);

    /// <summary>Writes a CSV file from which <see cref="Load"/> restores every bit, and the rejected starts.</summary>
    /// <param name="path">The file. One that exists is replaced only once the new one is complete.</param>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public void Save(string path) => AtomicFile.Write(path, stream => CsvDatasetWriter.Write(stream, this));
}
