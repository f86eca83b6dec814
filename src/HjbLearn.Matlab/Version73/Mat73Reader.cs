namespace HjbLearn.Matlab;

/// <summary>Reads arrays from a MAT-file of version 7.3, which is HDF5 after a 512-byte header.</summary>
/// <remarks>
/// The HDF5 is read by the classes of this folder, and not by a package. PureHDF 2.2, the managed one, misread a sound file in
/// silence, and the HDF Group's library is native code. These refuse whatever they do not know.
/// </remarks>
internal static class Mat73Reader
{
    private static readonly string[] NumericClasses =
        ["double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"];

    public static MatContents Read(Stream file, string path, Func<string, bool> wanted)
    {
        var survey = new Hdf5Survey(file, path);
        var contents = new MatContents([], [.. survey.Links.Keys]);
        foreach (string name in contents.Names.Where(wanted))
            contents.Arrays[name] = ReadArray(survey, name, path);
        return contents;
    }

    private static MatArray ReadArray(Hdf5Survey survey, string name, string path)
    {
        Hdf5Object variable = survey.Object(name);
        if (variable.IsEmpty)
            return new MatArray(name, 0, 0, []);

        // HDF5 stores by rows, so MATLAB lists the dimensions backwards and leaves the values in its own order.
        ulong[] declared = [.. variable.Dimensions.Reverse()];
        if (OtherKind(variable) is { } kind)
            return new MatArray(name, MatArray.Normalise(declared), [], kind);

        int count = MatArray.CheckedCount(path, name, declared);
        double[] values = count == 0 ? [] : Hdf5Values.Read(survey, variable, count);
        return new MatArray(name, MatArray.Normalise(declared), values, variable.MatlabClass == "char" ? MatArray.Text : null);
    }

    private static string? OtherKind(Hdf5Object variable) => variable switch
    {
        { IsSparse: true } => "sparse",
        { MatlabClass: "cell" } => MatArray.Cells,
        { MatlabClass: "logical" } => "logical",
        { MatlabClass: "struct" } or { MatlabClass: null, Layout: null } => "a struct",
        { MatlabClass: { } name and not "char" } when !NumericClasses.Contains(name) => $"of class {Excerpt.Of(name)}",
        { IsCompound: true } => "complex",
        { Number: null } => "not numeric",
        _ => null,
    };
}
