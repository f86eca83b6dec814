namespace HjbLearn.Matlab;

/// <summary>Reads and writes datasets as MATLAB's MAT-files.</summary>
/// <remarks>
/// For N samples of n states, a file holds <c>X</c> (N×n), <c>V</c> (a column or a row of N) and, optionally, <c>G</c> (N×n) and
/// <c>H</c> (N×n(n+1)/2). A row of <c>H</c> has <b>the diagonal first</b>, then the entries above it by rows. A row of
/// <c>G</c> or <c>H</c> that is all NaN means that the sample has no gradient or Hessian. <c>H</c> may also hold whole matrices,
/// as N×n×n, n×n×N or N×n², and the derivatives may have other names, such as <c>dV</c> and <c>d2V</c>.
/// </remarks>
public static class MatFile
{
    /// <summary>
    /// Reads a MAT-file of version 5 (<c>save -v6</c> or <c>-v7</c>) or 7.3. Other variables in it are passed over.
    /// </summary>
    /// <param name="path">The file.</param>
    /// <exception cref="HjbFormatException">
    /// The file is damaged or of another kind, or its variables do not form a dataset.
    /// </exception>
    /// <exception cref="IOException">The file cannot be read.</exception>
    public static Dataset ReadDataset(string path) =>
        InputFile.Read(path, file => MatDatasetReader.Read(ReadVariables(file, path, MatVariables.IsWanted), path));

    /// <summary>
    /// Writes a compressed MAT-file of version 5, which keeps every bit of every sample, and the rejected starts.
    /// </summary>
    /// <param name="path">The file. One that exists is replaced only once the new one is complete.</param>
    /// <param name="dataset">The dataset.</param>
    /// <exception cref="ArgumentException">A variable would pass the format's limit of 2 GB.</exception>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public static void WriteDataset(string path, Dataset dataset)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        AtomicFile.Write(path, file => MatDatasetWriter.Write(file, dataset));
    }

    internal static MatContents ReadVariables(Stream file, string path, Func<string, bool> wanted)
    {
        try
        {
            MatHeader header = MatHeader.Read(file, path);
            return header.IsHdf5 ? Mat73Reader.Read(file, path, wanted) : Mat5Reader.Read(file, path, header.BigEndian, wanted);
        }
        catch (InvalidDataException error)
        {
            throw new HjbFormatException(path, $"The MAT-file is damaged. {error.Message} Copy or save it again.", error);
        }
        catch (NotSupportedException error)
        {
            throw new HjbFormatException(
                path, $"The MAT-file is damaged, or has {error.Message}, which cannot be read. Save it again with -v7.", error);
        }
    }
}
