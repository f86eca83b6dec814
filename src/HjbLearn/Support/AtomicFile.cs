namespace HjbLearn.Support;

/// <summary>Writes files so that a failure or a kill leaves either the old content or the new, never a part.</summary>
internal static class AtomicFile
{
    /// <param name="path">The target. A symbolic link is followed, and an existing file's Unix permissions are kept.</param>
    /// <param name="write">Writes the content. It must leave the stream open.</param>
    public static void Write(string path, Action<Stream> write) => Write([(path, write)]);

    /// <summary>
    /// Writes files that belong together. All are on the disk before the first replaces its target, and a failure leaves all the
    /// targets as they were. Only a kill between two renames can leave the earlier ones new and the later ones old.
    /// </summary>
    public static void Write(ReadOnlySpan<(string Path, Action<Stream> Write)> files)
    {
        List<DraftFile> drafts = [];
        int replaced = 0;
        try
        {
            foreach ((string path, Action<Stream> write) in files)
            {
                drafts.Add(new(path));
                drafts[^1].Fill(write);
            }

            drafts.ForEach(draft => draft.Close());
            for (; replaced < drafts.Count; replaced++)
                drafts[replaced].Replace(mayUndo: replaced < drafts.Count - 1);
        }
        catch
        {
            drafts[..replaced].ForEach(draft => draft.Undo());
            throw;
        }
        finally
        {
            drafts.ForEach(draft => draft.Dispose());
        }
    }
}
