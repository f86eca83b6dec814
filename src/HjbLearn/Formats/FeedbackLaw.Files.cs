namespace HjbLearn;

public sealed partial class FeedbackLaw
{
    /// <summary>
    /// Reads a law that <see cref="Save"/> wrote, in this or any earlier release. Its program is checked first: it can do
    /// nothing but arithmetic on its own tables, for a bounded number of steps.
    /// </summary>
    /// <param name="path">The file.</param>
    /// <exception cref="HjbFormatException">The file is damaged, truncated, newer or no law. The message says which.</exception>
    /// <exception cref="IOException">The file cannot be read.</exception>
    public static FeedbackLaw Load(string path) => LawFile.Load(path).Compiled();

    /// <summary>
    /// Writes one JSON file with the problem, the law's program, the value function and the report. The law loaded from it
    /// gives the same bits.
    /// </summary>
    /// <param name="path">The file. One that exists is replaced only once the new one is complete.</param>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public void Save(string path) => LawFile.Save(this, path);

    /// <summary>
    /// Writes <c>name.h</c> and <c>name.c</c>, with <c>void name_control(const double *x, double *u)</c>: C99 that needs only
    /// math.h, and no heap or mutable global. A struct <c>name_controller</c>, with <c>name_reset</c> and <c>name_step</c>, is
    /// the law's <see cref="FeedbackController"/>; a law that needs one has nothing else. The header states its stack use and, in
    /// single precision, the report of <see cref="MeasureSinglePrecision"/>, whose warnings also go to
    /// <see cref="System.Diagnostics.Trace"/>.
    /// </summary>
    /// <param name="directory">The folder, which is created if need be.</param>
    /// <param name="name">A C identifier.</param>
    /// <param name="precision">The type of the arguments and of all arithmetic.</param>
    /// <exception cref="ArgumentException">
    /// The name is no C identifier or is that of a system header, or the law's numbers overflow the precision.
    /// </exception>
    /// <exception cref="IOException">The files cannot be written. Those that exist are then both as they were.</exception>
    public void ExportC(string directory, string name, CPrecision precision = CPrecision.DoublePrecision) =>
        CExporter.Write(this, directory, name, precision);

    /// <summary>
    /// Writes an FMU of FMI 2.0, with its C sources and the problem's names. It is for co-simulation, and also for model exchange
    /// where the law has no memory. It has a binary for this platform if <c>cc</c>, or what the variable CC names, compiles it.
    /// </summary>
    /// <param name="path">
    /// The file, whose name becomes the model's. One that exists is replaced only once the new one is complete.
    /// </param>
    /// <returns>
    /// Whether it has that binary. If not, its description and <see cref="System.Diagnostics.Trace"/> say why.
    /// </returns>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public bool ExportFmu(string path) => FmuExporter.Write(this, path);

    /// <summary>
    /// Measures how far the C that <see cref="ExportC"/> writes in single precision is from this law. It needs no compiler.
    /// </summary>
    public SinglePrecisionReport MeasureSinglePrecision() => SinglePrecisionForm.Of(this).Report;
}
